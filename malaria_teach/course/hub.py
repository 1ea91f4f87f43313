"""JupyterHub logins with passwords that the instructor hands out.

Run as a program, this copies the lessons to a learner's home and starts their server.
"""

import asyncio
import os
import sys
from pathlib import Path
from typing import Any

from jupyter_server.auth.security import passwd_check
from jupyterhub.auth import Authenticator
from traitlets import Unicode

from .cli import main
from .instructor import read_pairs


class PresetPasswords(Authenticator):  # type: ignore[misc]
    hashes = Unicode(help="A CSV of ids and password hashes, read at each login.").tag(config=True)

    async def authenticate(self, handler: Any, data: dict[str, str]) -> str | None:
        name = data["username"].strip().lower()
        stored = read_pairs(Path(self.hashes)).get(name)
        if stored and await asyncio.to_thread(passwd_check, stored, data["password"].strip()):
            return name
        return None


if __name__ == "__main__":
    main(["copy", "~/lessons"])  # If that fails, the learner can still reach their files.
    sys.stdout.flush()
    os.execv(sys.executable, [sys.executable, "-I", "-m", "jupyterhub.singleuser", *sys.argv[1:]])
