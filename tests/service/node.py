"""The JavaScript client needs Node 18, and Debian 11 has 12."""
import re
import subprocess

import pytest

VERSION = re.match(r"v(\d+)", subprocess.getoutput("node --version"))
HAS_NODE = bool(VERSION) and int(VERSION[1]) >= 18
needs_node = pytest.mark.skipif(not HAS_NODE, reason="needs Node 18")
