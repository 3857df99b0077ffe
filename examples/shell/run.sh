#!/bin/sh
# Starts `sage mock` on a fixture, and queries it.
set -eu
cd "$(dirname "$0")"
work=$(mktemp -d)
trap 'kill "${mock:-}" 2>/dev/null || :; rm -r "$work"' EXIT
go build -o "$work/sage" ../../cmd/sage

mkfifo "$work/url"
"$work/sage" mock library.json >"$work/url" &
mock=$!
read -r SAGE_URL <"$work/url"
export SAGE_URL

"$work/sage" query --type Book --arg id=1 --attr title,subtitle,pages --link author=name || echo "exit $?: partial data"
echo '{"loan": {"typ": "Book", "act": "lend", "atr": ["onLoan"], "arg": {"id": 1}}}' | "$work/sage" query -
