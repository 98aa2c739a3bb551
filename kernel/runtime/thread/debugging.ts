/** Whether a debugger is attached to this thread. */
export const debugging = { isOn: false };
