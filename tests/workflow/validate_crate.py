"""python validate_crate.py CONTEXT ARGUMENTS...: roc-validator's command, with no network.

It runs in the environment of the tools. The JSON-LD context that it would download is read from a file.
"""

import io
import sys
from pathlib import Path

import requests
import urllib3

CONTEXT = Path(sys.argv.pop(1)).read_bytes()


def send(adapter, request, *_, **__):
    if not request.url.rstrip("/").endswith("/context"):
        raise requests.ConnectionError(f"{request.url} is not served here")
    headers = {"Content-Type": "application/ld+json"}
    raw = urllib3.HTTPResponse(
        io.BytesIO(CONTEXT), headers, 200, preload_content=False, request_url=request.url
    )
    return adapter.build_response(request, raw)


requests.adapters.HTTPAdapter.send = send

if __name__ == "__main__":
    from rocrate_validator.cli import cli

    cli()
