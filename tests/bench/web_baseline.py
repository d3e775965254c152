"""FastAPI serving the NumPy rotation surrogate in the .npz file that is its argument. Prints its port."""
import json
import socket
import sys

import fastapi
import numpy as np
import uvicorn

from tests.bench import baselines

base, tensor = np.load(sys.argv[1]).values()
app = fastapi.FastAPI()


@app.post("/evaluate")
async def evaluate(request: fastapi.Request):
    body = json.loads(await request.body())
    value = baselines.rotation_single(base, tensor, np.array(body["x"]))
    return fastapi.responses.JSONResponse({"surrogate": body["surrogate"], "value": value.tolist()})


listener = socket.create_server(("127.0.0.1", 0))
print(listener.getsockname()[1], flush=True)
uvicorn.Server(uvicorn.Config(app, loop="uvloop", http="httptools", log_level="error")).run([listener])
