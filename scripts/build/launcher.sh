#!/bin/sh
# Runs nicator's bundle with its private copy of Deno. git runs this for every
# fetch and push, so a usual call starts no other process.
# shellcheck disable=SC3013 # Every sh on Linux has -ef.

# Deno does not pass on the name of the link, which selects Docker's protocol.
export NICATOR_ARGV0="$0"

case $0 in
  /*) self=$0 ;;
  *) self=$PWD/$0 ;;
esac

# Deno cannot start in a deleted folder, and `lock` must work there too.
if [ "$PWD" -ef . ]; then
  unset NICATOR_NO_CWD
else
  case $0 in
    ../*) cd -P "${0%/*}" && self=$PWD/${0##*/} ;;
  esac
  cd / || exit
  export NICATOR_NO_CWD=1
fi

# Sets $lib, and succeeds if $1 names this script in its installation's bin/.
find_lib() {
  # A relative path could lead into the repository that git is in, and Deno
  # drops `..` from a path without regard to links.
  case $1 in [!/]* | */../*) return 1 ;; esac
  bin=${1%/*}
  lib=${bin%/*}/@FOLDER@
  [ "${bin##*/}" = bin ] && [ -f "$lib/main.js" ] || return
  [ ! -L "$bin/nicator" ] && [ "$bin/nicator" -ef "$1" ] || return
  # Where bin/ is a link into an installation, that one's bundle is meant.
  [ ! -e "$bin/../@FOLDER@" ] || [ "$bin/../@FOLDER@" -ef "$lib" ]
}

# Links are followed last, since bin/ may itself be a link out of the prefix.
find_lib "$self" ||
  find_lib "$(readlink "$self")" ||
  find_lib "$(readlink -f "$self")" || {
  echo "nicator: cannot find @FOLDER@ beside the launcher's bin folder" >&2
  exit 1
}

# What is set for other programs must not reach this Deno. These variables make
# it fail or print, load other code, write files, or talk to other processes.
unset COMPLETE SSLKEYLOGFILE OTEL_DENO OTEL_DENO_CONSOLE OTEL_DENO_METRICS \
  OTEL_DENO_TRACING NODE_CHANNEL_FD NODE_CHANNEL_SERIALIZATION_MODE \
  NODE_DEBUG NODE_OPTIONS NODE_UNIQUE_ID DENO_AUDIT_PERMISSIONS \
  DENO_AUTH_TOKENS DENO_AUTO_SERVE DENO_CACHE_LSC_ENDPOINT DENO_COMPAT \
  DENO_CONDITIONS DENO_CONNECTED DENO_COVERAGE_DIR \
  DENO_DONT_USE_INTERNAL_NODE_COMPAT_STATE_FD DENO_EXTRA_STDIO_FDS \
  DENO_LOG_LAZY_LOAD DENO_PERMISSION_BROKER_PATH DENO_SNAPSHOT_IMPORT_GRAPH \
  DENO_STARTUP_PHASES DENO_TOKIO_EVENT_INTERVAL \
  DENO_TOKIO_GLOBAL_QUEUE_INTERVAL DENO_TOKIO_MAX_IO_EVENTS_PER_TICK \
  DENO_TOKIO_METRICS DENO_TRACE_PERMISSIONS DENO_UNSTABLE_CONTROL_SOCK \
  DENO_UNSTABLE_CRON_SOCK DENO_UNSTABLE_OTEL_DETERMINISTIC DENO_V8_FLAGS
export NICATOR_USER_HOME="${HOME-}"
export @ENV@

exec "$lib/deno" @ARGS@ "$lib/main.js" "$@"
