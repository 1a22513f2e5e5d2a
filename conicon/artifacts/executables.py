"""Compiled programs that run as ./NAME.

One is a shell script, then the payload of a .pyc file, then a zip archive. The script hands the
file to `conicon run`. The archive is there because `python NAME` runs one, on any version.
"""

import io
import os
import shlex
import sys
import zipfile

from conicon.artifacts.pyc import EXECUTABLE_HEADING

# -P keeps Python from importing a module that happens to be in the working directory.
_SCRIPT = """\
python={python}
[ -x "$python" ] && exec "$python" -P -m conicon run -- "$0" "$@"
command -v conicon >/dev/null && exec conicon run -- "$0" "$@"
echo "$0: this program needs the conicon command, which is not on PATH" >&2
exit 127
"""

_MAIN_MODULE = """\
try:
    from conicon.compiled import start
except ImportError:
    raise SystemExit("this program needs the conicon package: install it for this Python") from None
with open(__loader__.archive, "rb") as file:
    content = file.read()
start(__name__, content)
"""


def build(payload: bytes) -> bytes:
    script = os.fsencode(_SCRIPT.format(python=shlex.quote(sys.executable)))
    whole = io.BytesIO(EXECUTABLE_HEADING + script + payload)
    whole.seek(0, io.SEEK_END)
    with zipfile.ZipFile(whole, "w") as archive:
        archive.writestr(zipfile.ZipInfo("__main__.py"), _MAIN_MODULE)
    return whole.getvalue()
