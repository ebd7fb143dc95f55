"""An icon that starts the app, so that nobody needs a terminal after installing."""

import plistlib
import shlex
import sys
from pathlib import Path

import platformdirs

from diffcap_infer.messages import InputError, remedy

_ICON = Path(__file__).with_name("static") / "icon.svg"
_ARGUMENTS = "-m", "diffcap_infer", "app"


def make_shortcut(platform: str = sys.platform) -> Path:
    """It runs this very Python, wherever that is installed. Returns where the icon is."""
    make = {"win32": _on_windows, "darwin": _on_macos}.get(platform, _on_linux)
    try:
        return make()
    except OSError as error:
        raise InputError(
            f"The shortcut could not be made: {error}.",
            remedy("Start the app with `diffcap app` instead."),
            code="unwritable_folder",
        ) from error


def _on_windows() -> Path:
    """Through the shell's own interface, since managed computers often restrict PowerShell."""
    from comtypes import CoCreateInstance, COMError
    from comtypes.persist import IPersistFile
    from comtypes.shelllink import IShellLinkW, ShellLink

    link = platformdirs.user_desktop_path() / "diffcap.lnk"
    windowless = Path(sys.executable).with_name("pythonw.exe")
    try:
        shortcut = CoCreateInstance(ShellLink._reg_clsid_, IShellLinkW)
        shortcut.SetPath(str(windowless) if windowless.exists() else sys.executable)
        shortcut.SetArguments(" ".join(_ARGUMENTS))
        # Started on the desktop, Python would import any script there that has a library's name.
        shortcut.SetWorkingDirectory(str(windowless.parent))
        shortcut.QueryInterface(IPersistFile).Save(str(link), True)
    except COMError as error:
        raise OSError(f"{link} ({error.text})") from error
    return link


def _on_macos() -> Path:
    bundle = Path.home() / "Applications" / "diffcap.app"
    script = bundle / "Contents" / "MacOS" / "diffcap"
    script.parent.mkdir(parents=True, exist_ok=True)
    # The script ends at once, so that a second click runs it again and opens the running app.
    command = shlex.join([sys.executable, *_ARGUMENTS])
    script.write_text(f"#!/bin/sh\nnohup {command} >/dev/null 2>&1 &\n", "utf-8")
    script.chmod(0o755)
    about = {
        "CFBundleName": "diffcap",
        "CFBundleExecutable": script.name,
        "CFBundlePackageType": "APPL",
    }
    (bundle / "Contents" / "Info.plist").write_bytes(plistlib.dumps(about))
    return bundle


def _on_linux() -> Path:
    entry = platformdirs.user_data_path() / "applications" / "diffcap.desktop"
    entry.parent.mkdir(parents=True, exist_ok=True)
    lines = [
        "[Desktop Entry]",
        "Type=Application",
        "Name=diffcap",
        "Comment=Fit velocity curves in your browser",
        f"Exec={_for_desktop_entry(sys.executable)} {' '.join(_ARGUMENTS)}",
        f"Icon={_ICON}",
        "Terminal=false",
        "Categories=Science;",
    ]
    entry.write_text("\n".join(lines) + "\n", "utf-8")
    return entry


def _for_desktop_entry(word: str) -> str:
    """A desktop entry is unescaped twice: as a string, and then as a quoted argument."""
    quoted = "".join(f"\\{sign}" if sign in '"`$\\' else sign for sign in word)
    return '"' + quoted.replace("\\", "\\\\").replace("%", "%%") + '"'
