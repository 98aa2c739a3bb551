import { caller, runJob } from "async-node-kernel/scheduler";
import { contract } from "../contract.js";

const custom = { run: ({ payload, signal }) => runJob(payload, { signal }) };

contract("the inline backend", (fn, ...args) => caller.callUsingBackend("inline", fn, ...args), {
  hasOwnThread: false,
});
contract("the pool", (fn, ...args) => caller.toThread(fn, ...args));
contract("a named caller", (fn, ...args) => caller.get({ name: "contract" }).callSoon(fn, ...args));
contract("a Backend object", (fn, ...args) => caller.callUsingBackend(custom, fn, ...args), { sharesMemory: false });
