# Bash completion for sealwax(1). The program itself says what may come next.
# shellcheck shell=bash

_sealwax() {
    local current=${COMP_WORDS[COMP_CWORD]} words=() word glue='' offer

    # Bash splits --addr=http://host:8741 at each = and :, so join the pieces again.
    for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
        if [[ $word == = && ${words[*]: -1} == --* ]]; then
            continue
        elif [[ ${#words[@]} -gt 0 && ($glue || $word == :) ]]; then
            words[-1]+=$word
        else
            words+=("${word/#\~\//$HOME/}")
        fi
        [[ $word == : ]] && glue=yes || glue=
    done
    [[ $current == = ]] && current=

    COMPREPLY=()
    while IFS= read -r offer; do
        if [[ $offer == :files ]]; then
            compopt -o default 2>/dev/null
        elif [[ $offer == "$current"* ]]; then
            COMPREPLY+=("$offer")
        fi
    done < <("${1/#\~\//$HOME/}" --complete "${words[@]}" "$current" 2>/dev/null)
}

complete -F _sealwax sealwax
