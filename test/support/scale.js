/** `npm run soak` runs the tests that use these at full length. */
export const IS_SOAK = process.env.SOAK === "1";
export const SCALE = IS_SOAK ? 20 : 1;
/** Fixed, so that a failure can be repeated. Set SEED to try others. */
export const SEED = Number(process.env.SEED ?? 20_261_220);
