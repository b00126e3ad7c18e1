#!/bin/bash
# Runs as root in the machine that systemd.sh boots. Each unit gets a copy of examples/python, owned by an ordinary user.
example=/opt/check/example
failures=0

check() {
  local title=$1
  shift
  if "$@"; then echo "ok      $unit: $title"; return; fi
  echo "FAILED  $unit: $title"
  failures=$((failures + 1))
  journalctl --no-pager --lines 30
  return 1
}

eventually() {
  for _ in $(seq 60); do "$@" 2>/dev/null && return; sleep 1; done
  "$@"
}

as_user() { setpriv --reuid "$user" --regid "$user" --init-groups --reset-env env XDG_RUNTIME_DIR="/run/user/$(id -u "$user")" "$@"; }
control() { if [ "$manager" = user ]; then as_user systemctl --user "$@"; else systemctl "$@"; fi; }
property() { control show --value --property "$1" "$unit"; }
has() { for pair; do [ "$(property "${pair%%=*}")" = "${pair#*=}" ] || return; done; }
has_rows() { [ "$(as_user sqlite3 -readonly "$lab/lab.db" "select count(*) from $1")" = "$2" ]; }
has_logged() { journalctl --quiet --identifier mafw _UID="$(id -u "$user")" | grep -q "$1"; }
has_no_processes() { ! grep -qsx 'node\|MainThread\|python3' /proc/[0-9]*/comm; }
is_png() { [ "$(head -c 4 "$1" | tail -c 3)" = PNG ]; }
add_file() { as_user cp "$example/raw/$1" "$lab/raw/"; }

# Takes the account, the project's folder, and "system" or "user" for the service manager.
new_lab() {
  user=$1 lab=$2 manager=$3
  useradd --create-home "$user"
  mkdir -p "$lab/raw"
  cp $example/*.{toml,py} "$lab"
  chown -R "$user:" "$lab"
}

# Takes the folder of the unit's file.
check_watch() {
  # Ten minutes are too long to wait for.
  mkdir -p "$1/$unit.d"
  printf '[Service]\nWatchdogSec=15\n' >"$1/$unit.d/watchdog.conf"
  control daemon-reload
  check "starts" control enable --quiet --now "$unit" || { control disable --now "$unit"; return; }
  check "is ready" has Type=notify SubState=running
  local pid fed
  pid=$(property MainPID)
  check "runs as $user" [ "$(stat -c %U "/proc/$pid")" = "$user" ]

  add_file a_100K.csv
  check "imports a new file" eventually has_rows input_file 1
  check "runs Python on it" eventually has_rows "fit where lifetime > 0" 1
  check "draws a plot" eventually is_png "$lab/results/lifetime.png"

  control reload "$unit"
  check "reloads" eventually has_logged Reloaded
  check "is ready after the reload" eventually has SubState=running "MainPID=$pid"

  fed=$(property WatchdogTimestampMonotonic)
  sleep 20
  check "feeds the watchdog" [ "$(property WatchdogTimestampMonotonic)" -gt "$fed" ]
  check "outlives the watchdog's time" has WatchdogUSec=15s NRestarts=0 "MainPID=$pid"

  kill -9 "$pid"
  add_file a_200K.csv
  check "restarts after kill -9" eventually has NRestarts=1 SubState=running
  check "catches up" eventually has_rows fit 2

  control stop "$unit"
  check "stops cleanly" has ActiveState=inactive Result=success ExecMainCode=1 ExecMainStatus=0
  check "leaves no process" eventually has_no_processes
}

echo "$(systemctl --version | head -n 1), Node $(node --version)"

new_lab mafw /srv/lab system
cp /usr/local/lib/node_modules/mafw/systemd/* /etc/systemd/system
unit=mafw@srv-lab.service
check_watch /etc/systemd/system

new_lab first "/home/first/my lab" system
unit=mafw-my_lab-lab.service
check "is written" mafw service "$lab/lab.toml" -o /etc/systemd/system && check_watch /etc/systemd/system

new_lab second /home/second/lab user
unit=mafw-lab.service
loginctl enable-linger $user
systemctl start "user@$(id -u $user)"
units=/home/$user/.config/systemd/user
check "is written" as_user mafw service "$lab/lab.toml" --user -o $units && check_watch $units

user=mafw lab=/srv/lab manager=system unit=mafw-sync@srv-lab.service
add_file a_300K.csv
check "syncs once" systemctl start $unit
check "catches up" has_rows fit 3

if [ $failures = 0 ]; then echo "All checks passed."; else echo "$failures checks failed."; fi
