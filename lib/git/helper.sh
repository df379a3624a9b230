# The credential helper script of nicator @VERSION@. `nicator setup` writes it,
# and git's helper line sources it. Changes made here will be overwritten.
#
# Starting nicator takes several times as long as all the rest of a lookup. So
# while the vault is unlocked, git's own cache client asks nicator's daemon.
# Only shell builtins run before that client, and only they see a secret.
#
# shellcheck shell=sh disable=SC3013,SC3063,SC3067 # dash, bash and busybox have -ef, -k and -O.

# Succeeds if a live daemon of this user holds the wanted vault. Takes the
# helper's arguments, and sets $nicator_socket, $nicator_action and $nicator_timeout.
nicator_is_live() {
  nicator_socket=${NICATOR_SOCKET:-@SOCKET@}
  nicator_vault=${NICATOR_CREDENTIALS-}
  while [ $# -gt 1 ]; do
    case $1 in
      -s | --socket) nicator_socket=$2 ;;
      -c | --credentials) nicator_vault=$2 ;;
      -k | --key-file | -t | --timeout) ;;
      --timeout=*) shift && continue ;;
      # Any other spelling may name a socket or a vault, so the program reads it.
      *) return 1 ;;
    esac
    shift 2
  done
  nicator_action=${1-}
  set -- "${nicator_socket%/*}" "$nicator_socket.nicator-pid"

  # Nobody else can have put the socket there. The daemon writes its pid file
  # only in a 0700 folder. Its sticky bit tells it from the pid file of 1.0.0,
  # whose daemon acknowledges nothing.
  [ -O "$1" ] && [ ! -L "$1" ] &&
    [ -S "$nicator_socket" ] && [ -O "$nicator_socket" ] &&
    [ -O "$2" ] && [ -k "$2" ] || return

  # A vault that was unlocked on demand may be a job's, so it must be this
  # caller's. A shell reads a byte at a time, so its path is read only if needed.
  nicator_timeout=-1
  {
    read -r nicator_pid || return
    case $nicator_pid in "named "*)
      nicator_pid=${nicator_pid#named } nicator_timeout=-2
      nicator_vault=${nicator_vault:-${HOME-}/.nicator-credentials}
      ;;
    esac
    if [ -n "$nicator_vault" ]; then
      read -r nicator_line && [ "$nicator_vault" -ef "$nicator_line" ]
    fi
  } <"$2" || return

  # The process is this user's, is no other program with a reused id, and is
  # no zombie. git's client would use up the request before it found that out.
  kill -0 "$nicator_pid" &&
    read -r nicator_line <"/proc/$nicator_pid/comm" &&
    [ "$nicator_line" = nicator ] &&
    read -r nicator_line <"/proc/$nicator_pid/statm" &&
    [ "${nicator_line%% *}" != 0 ]
} 2>/dev/null

# Replaces this shell with the program, which can unlock and explain.
nicator_exec() {
  nicator_program=@PROGRAM@
  if [ ! -x "$nicator_program" ]; then
    unset -f nicator
    nicator_program=$(command -v nicator)
  fi
  # Left by a Node parent. Deno would end on finding no such channel.
  unset NODE_CHANNEL_FD NODE_CHANNEL_SERIALIZATION_MODE
  # A relative folder on the PATH would be one of the repository's.
  case $nicator_program in /*) exec "$nicator_program" "$@" ;; esac
  echo "nicator: the program is gone; install it, or take its line out of your git config" >&2
  exit 1
}

# The helper. It takes the arguments of the program, whose name it hides.
nicator() {
  # Options and variables from the caller must not trace or export a secret.
  set +aeux
  unset NICATOR_FAST nicator_reply

  nicator_is_live "$@" || nicator_exec "$@"
  # An erase is rare, and the program tells the user how to undo it.
  case $nicator_action in get | store) ;; *) nicator_exec "$@" ;; esac

  # A timeout below 0 asks nicator's daemon for a reply between two marks.
  # If that daemon has just ended, the client launches git's own, which would
  # delete the next one's socket 30 seconds later. Only git's daemon reads this
  # setting, and a value that is no boolean ends it before it touches any file.
  nicator_reply=$(exec git -c credentialCache.ignoreSIGHUP='nicator forbids this daemon' \
    credential-cache --timeout="$nicator_timeout" --socket "$nicator_socket" "$nicator_action")
  case $nicator_reply in
    ok:*:end)
      nicator_reply=${nicator_reply#ok:}
      printf %s "${nicator_reply%:end}"
      ;;
    retry:*:end)
      # There is something to tell, so the daemon has handed the request back.
      nicator_reply=${nicator_reply#retry:}
      printf %s "${nicator_reply%:end}" 2>/dev/null | nicator_exec "$@"
      ;;
    *)
      case $nicator_action in
        get) nicator_reply="the daemon gave no answer" ;;
        *) nicator_reply="the credential was not saved: the daemon did not confirm it" ;;
      esac
      echo "nicator: $nicator_reply; run: nicator unlock" >&2
      return 1
      ;;
  esac
}
