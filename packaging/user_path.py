"""Adds a folder to the user's PATH, or removes it. NSIS itself would cut a long PATH short.

Usage: user_path.py add|remove FOLDER
"""

import sys

if sys.platform == "win32":
    import winreg

    def main(action: str, folder: str) -> None:
        with winreg.CreateKey(winreg.HKEY_CURRENT_USER, "Environment") as key:
            try:
                path, kind = winreg.QueryValueEx(key, "Path")
            except FileNotFoundError:
                path, kind = "", winreg.REG_EXPAND_SZ
            others = [entry for entry in path.split(";") if path and entry.casefold() != folder.casefold()]
            if entries := others + [folder] * (action == "add"):
                winreg.SetValueEx(key, "Path", 0, kind, ";".join(entries))
            elif path:
                winreg.DeleteValue(key, "Path")

    main(*sys.argv[1:])
