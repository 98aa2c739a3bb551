"""Starts one kernel as Jupyter does, and prints its times as JSON. The argument describes the kernel."""

import json
import sys
import time

from jupyter_client import KernelManager
from jupyter_client.kernelspec import KernelSpec

FIRST_CELLS = 100
QUEUED_CELLS = 200
PATIENCE_S = 10
CELLS = {
    "js": "function add{n}(x) {{ return x + {n} }}\nadd{n}(1)",
    "python": "def add{n}(x): return x + {n}\nadd{n}(1)",
}


def finish(client, request):
    """Waits for the reply and the idle."""
    while client.get_shell_msg(timeout=PATIENCE_S)["parent_header"].get("msg_id") != request:
        pass
    while True:
        message = client.get_iopub_msg(timeout=PATIENCE_S)
        if message["parent_header"].get("msg_id") == request and message["content"].get("execution_state") == "idle":
            return


def wait_for_iopub(client):
    """Asks until an answer is seen on iopub, which shows that the subscription has arrived."""
    client.kernel_info()
    client.get_shell_msg(timeout=60)
    while not client.iopub_channel.socket.poll(5):
        client.kernel_info()


def milliseconds(work):
    start = time.perf_counter()
    work()
    return (time.perf_counter() - start) * 1000


def measure(kernel, result):
    manager = KernelManager()
    manager._kernel_spec = KernelSpec(argv=kernel["argv"])
    # Or the launch would be measured in steps of 100 ms.
    manager.context.reconnect_ivl = 2
    cell = CELLS[kernel["language"]].format
    start = time.perf_counter()
    manager.start_kernel(cwd=kernel["folder"], stdout=sys.stderr)
    try:
        client = manager.client(context=manager.context)
        client.start_channels(hb=False)
        wait_for_iopub(client)
        finish(client, client.execute(cell(n=0)))
        result["launch"] = (time.perf_counter() - start) * 1000
        times = [milliseconds(lambda: finish(client, client.execute(cell(n=n + 1)))) for n in range(FIRST_CELLS)]
        result["cell"] = sorted(times)[FIRST_CELLS // 2]
        queue = lambda: [client.execute(cell(n=n + 1000)) for n in range(QUEUED_CELLS)]
        result["queued"] = milliseconds(lambda: finish(client, queue()[-1]))
    finally:
        manager.shutdown_kernel(now=True)


measured = {}
try:
    measure(json.loads(sys.argv[1]), measured)
finally:
    print(json.dumps(measured))
