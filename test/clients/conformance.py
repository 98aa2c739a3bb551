"""Jupyter's own conformance suite, with every attribute set."""

import unittest

import jupyter_kernel_test


class Conformance(jupyter_kernel_test.KernelTests):
    kernel_name = "async-node"
    language_name = "typescript"
    file_extension = ".ts"
    code_hello_world = 'console.log("hello, world")'
    code_stderr = 'console.error("oops")'
    completion_samples = [{"text": "Math.flo", "matches": ["floor"]}, {"text": "parseI", "matches": ["parseInt"]}]
    complete_code_samples = ["1", "const n: number = 1", "function f() {\n}"]
    incomplete_code_samples = ["function f() {", "`a", "[1,"]
    invalid_code_samples = ["1 +* 2"]
    code_page_something = "parseInt?"
    code_generate_error = 'throw new Error("no")'
    code_execute_result = [
        {"code": "1 + 2", "result": "3"},
        {"code": '"a" as string', "result": "'a'"},
        {"code": 'require("async-node-kernel").html`<b>${1}</b>`', "result": "<b>1</b>", "mime": "text/html"},
    ]
    code_display_data = [
        {"code": 'display.html("<b>1</b>")', "mime": "text/html"},
        {"code": 'display.latex("x")', "mime": "text/latex"},
    ]
    code_history_pattern = "1 + ?"
    supported_history_operations = ("tail", "range", "search")
    code_inspect_sample = "parseInt"
    code_clear_output = "display.clear()"


class Welcome(jupyter_kernel_test.IopubWelcomeTests):
    kernel_name = "async-node"
    support_iopub_welcome = True


if __name__ == "__main__":
    unittest.main(verbosity=2)
