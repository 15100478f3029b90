# Sourced by the scripts beside it. `environment NAME EXTRAS` creates .venv-NAME with the package
# and those extras, unless it is up to date, and sets $bin. $PYTHON chooses the interpreter.
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

environment() {
    local python=${PYTHON:-python3} venv="$root/.venv-$1" wanted
    bin="$venv/bin"
    wanted="$root $("$python" --version) $2 $(cksum < "$root/pyproject.toml")"
    if [ "$(cat "$venv/installed" 2>/dev/null)" != "$wanted" ]; then
        echo "Setting up $venv" >&2
        "$python" -m venv --clear "$venv"
        "$bin/python" -m pip install --quiet --disable-pip-version-check -e "$root${2:+[$2]}" >&2
        echo "$wanted" > "$venv/installed"
    fi
}
