"""The command line, each run in a new process."""

import json
import subprocess
import sys
import tempfile
from typing import Any

from PIL import Image

from . import inputs
from .common import IS_SMALL


def run_command(folder: str, *arguments: str) -> dict[str, Any]:
    """Return the command's summary."""
    command = [sys.executable, "-m", "copulakit", *arguments, "--json"]
    return json.loads(
        subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE).stdout
    )


def peak_megabytes(usage: Any) -> float:
    """Take the result of resource.getrusage, whose unit depends on the system."""
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


class CommandLine:
    timeout = 300

    def time_help(self) -> None:
        command = [sys.executable, "-m", "copulakit", "--help"]
        subprocess.run(command, check=True, capture_output=True)


class LargePhoto:
    params, param_names = [["china", "pier"]], ["photo"]
    timeout = 300

    def setup(self, name: str) -> None:
        self.folder, self.path = tempfile.TemporaryDirectory(), "photo.jpg"
        if name == "china" or IS_SMALL:
            Image.fromarray(inputs.photo("china", 14)).save(f"{self.folder.name}/{self.path}")
        else:
            self.path = str(inputs.data_file("data/photos/pier_20mp.jpg"))

    def _peak_megabytes(self, command: str) -> float:
        import resource

        run_command(self.folder.name, command, self.path)
        return peak_megabytes(resource.getrusage(resource.RUSAGE_CHILDREN))

    def track_peak_megabytes_on_20_megapixels(self, name: str) -> float:
        return self._peak_megabytes("segment")

    def track_peak_megabytes_of_regions(self, name: str) -> float:
        return self._peak_megabytes("regions")
