"""Types into `jupyter console` in a pseudo-terminal. It fails at the first thing that does not appear."""

import os

import pexpect

# Without this the console asks the terminal where the cursor is, and waits for an answer.
env = dict(os.environ, TERM="xterm", PROMPT_TOOLKIT_NO_CPR="1")
console = pexpect.spawn("jupyter", ["console", "--kernel", "async-node"], env=env, encoding="utf8", timeout=60)


def at_prompt(count):
    console.expect(rf"In \[(\x1b\[[0-9;]*m)*{count}\b")


def enter(count, *lines):
    at_prompt(count)
    for line in lines:
        console.send(line + "\r")


console.expect("TypeScript on Node")
enter(1, "function twice(n: number) {", "return 2 * n }")
enter(2, "twice(await 2100)")
console.expect("4200")
enter(3, 'prompt("Your" + " name?").toUpperCase()')
console.expect("Your name")
console.send("quiet\r")
console.expect("QUIET")
enter(4, 'console.log("spin" + "ning"); for (;;);')
console.expect("spinning")
console.sendintr()
console.expect("Interrupted")
enter(5, "twice(4321)")
console.expect("8642")
enter(6, "exit")
console.expect(pexpect.EOF)
console.close()
print("exit status", console.exitstatus)
