# Bash completion for all of rtio's programs. Options and verbs come from --help, and points and
# commands from the running service, so nothing here can fall behind them.
# shellcheck shell=bash

# Adds the lines of the standard input that begin with the word being typed. Not compgen -W, which
# would expand them.
_rtio_offer() {
    local line
    while IFS= read -r line; do
        [[ $line != "$typed"* ]] || COMPREPLY+=("$line")
    done
}

# A line for each option in a help text: its name, and what it takes if anything.
_rtio_options() {
    sed -En 's/^  (-[a-z]),(--[a-z0-9-]+)( [^ ]+)?.*/\1\3\n\2\3/p; s/^  (--[a-z0-9-]+)( [^ ]+)?.*/\1\2/p'
}

# _rtio_ask KEY VERB...: the values of KEY in rtioctl's answer.
_rtio_ask() {
    "$program" "${directory[@]}" --json "${@:2}" 2>/dev/null |
        grep -o "\"$1\":\"[A-Za-z0-9_/-]*\"" | cut -d '"' -f 4
}

# One level of a path at a time, as for files.
_rtio_offer_paths() {
    local before=${typed%"${typed##*/}"}
    _rtio_offer < <(sed -E "s|^(.{${#before}}[^/]*/).*|\1|" | sort -u)
    [[ ${COMPREPLY[0]:-} != */ ]] || compopt -o nospace 2>/dev/null
}

_rtio_offer_value() {
    case $1 in
        *FILE) compopt -o default 2>/dev/null ;;
        *DIR) compopt -o dirnames 2>/dev/null ;;
        PORT) _rtio_offer < <(compgen -G '/dev/tty[A-Z]*'; compgen -G '/dev/serial/*/*') ;;
        *'{'*) _rtio_offer < <(tr ',}' '\n' <<<"${1#*\{}" | grep .) ;;
        *'|'*) _rtio_offer <<<"${1//|/$'\n'}" ;;
    esac
}

_rtio_offer_verbs() {
    _rtio_offer < <("$program" "${words[@]}" --help | sed -En '/^Subcommands:/,$s/^  ([a-z-]+) .*/\1/p')
}

_rtio_offer_rtioctl_word() {
    case ${words[0]:-}:${#words[@]} in
        :0) _rtio_offer_verbs ;;
        get:* | watch:* | set:1) _rtio_offer_paths < <(_rtio_ask point get) ;;
        set:2) _rtio_offer_value 'true|false' ;;
        send:1 | commands:1) _rtio_offer < <(_rtio_ask target commands | sort -u) ;;
        send:2) _rtio_offer < <(_rtio_ask command commands "${words[1]}" | sort -u) ;;
        ack:1 | silence:1 | bypass:1 | restore:1) _rtio_offer < <(_rtio_ask zone zones) ;;
        latency:* | capture:1) _rtio_offer < <(_rtio_ask name status) ;;
    esac
}

_rtio() {
    local program=${1/#\~/$HOME} typed=$2 directory=() words=() options takes='' word
    COMPREPLY=()
    options=$("$program" --help 2>/dev/null | _rtio_options)
    for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
        if [ -n "$takes" ]; then
            # Bash makes three words of --dir=DIR.
            [ "$word" != = ] || continue
            [ "$takes" != RUN_DIR ] || directory=(--dir "$word")
            takes=''
        elif [[ $word == -* ]]; then
            takes=$(awk -v name="$word" '$1 == name { print $2; exit }' <<<"$options")
        else
            words+=("$word")
            if [[ $program:${#words[@]} =~ (rtioctl:1|rtio-journal:1|rtio-web:2)$ ]]; then
                options+=$'\n'$("$program" "${words[@]}" --help 2>/dev/null | _rtio_options)
            fi
        fi
    done

    if [ -n "$takes" ]; then
        _rtio_offer_value "$takes"
    else
        case $typed:$program in
            -*) _rtio_offer < <(awk '/^--/ { print $1 }' <<<"$options" | sort -u) ;;
            *rtioctl) _rtio_offer_rtioctl_word ;;
            *rtio-journal) [ ${#words[@]} -gt 0 ] || _rtio_offer_verbs ;;
            *rtio-web) [ ${#words[@]} -gt 1 ] || _rtio_offer_verbs ;;
            *rtio-decode) _rtio_offer_value FILE ;;
            *rtio-tune) _rtio_offer_value PORT ;;
        esac
    fi
    return 0
}

# It is installed once under the name of each program.
complete -F _rtio "${BASH_SOURCE[0]##*/}"
