import type { Callable } from "./parcel.ts";

// The objects of `Intl` are made again from their resolved options.

interface Formatter {
  resolvedOptions(): Record<string, unknown> & { locale: string };
}

/** Days and hours with one digit and with two, before noon and after. */
const SAMPLE_TIMES = [Date.UTC(2001, 1, 3, 4, 5, 6, 7), Date.UTC(2012, 10, 24, 17, 48, 59), Date.UTC(2020, 5, 9, 0)];
const WIDTHS: Record<string, string[]> = {
  month: ["long", "short", "narrow", "numeric", "2-digit"],
  day: ["numeric", "2-digit"],
  hour: ["numeric", "2-digit"],
};

/** A date format resolves to what its pattern shows, which need not lead back to that pattern. */
function optionsOfDateFormat(format: Intl.DateTimeFormat): object | undefined {
  const { hour12: _, ...resolved } = format.resolvedOptions();
  let candidates: object[] = [resolved];
  for (const [key, widths] of Object.entries(WIDTHS).filter(([key]) => key in resolved))
    candidates = candidates.flatMap((options) => [options, ...widths.map((width) => ({ ...options, [key]: width }))]);
  return candidates.find((options) => {
    const copy = new Intl.DateTimeFormat(resolved.locale, options);
    return SAMPLE_TIMES.every((time) => copy.format(time) === format.format(time));
  });
}

const known = new WeakMap<object, unknown[] | undefined>();

function findArguments(value: object): unknown[] | undefined {
  if (value instanceof Intl.Locale) return [value.toString()];
  const resolved = (value as Formatter).resolvedOptions();
  const options = value instanceof Intl.DateTimeFormat ? optionsOfDateFormat(value) : resolved;
  return options && [resolved.locale, options];
}

/** What its class makes an equal one from. Undefined for any other value. */
export function intlArgumentsOf(value: object, of: Callable): unknown[] | undefined {
  if (Reflect.get(Intl, of.name) !== of) return undefined;
  if (!known.has(value)) known.set(value, findArguments(value));
  return known.get(value);
}
