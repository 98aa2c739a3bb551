import type { Match } from "../../common/assist-messages.ts";

/** The matches that continue what was typed. Case is overlooked only if none would be left. */
export function narrow(matches: Match[], typed: string): Match[] {
  const exact = matches.filter(({ text }) => text.startsWith(typed));
  if (exact.length > 0) return exact;
  return matches.filter(({ text }) => text.toLowerCase().startsWith(typed.toLowerCase()));
}
