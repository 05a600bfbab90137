#!/bin/sh
# Prints the path of a Python of the given version, such as 3.13, from PATH or from pyenv.
version=$1
pyenv_root=$(pyenv root 2>/dev/null) || pyenv_root=${PYENV_ROOT:-$HOME/.pyenv}

# Each is run, because pyenv puts a command on PATH even for versions that are not selected.
for python in "python$version" "$pyenv_root/versions/$version".*/bin/python; do
    "$python" -c 'import sys; print(sys.executable)' 2>/dev/null && exit
done
echo "Found no Python $version on PATH or in pyenv; name one with NEWEST_PYTHON=/path/to/python" >&2
exit 1
