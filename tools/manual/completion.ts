import { flags } from "./flags";

export function bashCompletion(): string {
  const names = (wanted: (value: string) => boolean): string[] =>
    flags.filter(({ value }) => wanted(value)).map(({ name }) => name);
  return `# bash completion for jbox
_jbox() {
  local word=\${COMP_WORDS[COMP_CWORD]} flag= index
  COMPREPLY=()
  # bash splits words at "=" and ":", so a flag's value runs on over them.
  for ((index = 1; index < COMP_CWORD; index++)); do
    case \${COMP_WORDS[index]} in
      =) ;;
      :) flag=other ;;
      ${names((value) => value !== "").join("|")}) flag=\${COMP_WORDS[index]} ;;
      ${names((value) => value === "").join("|")}) ;;
      *)
        [[ $flag ]] || return 0 # the command has begun, and its paths are not the host's
        [[ \${COMP_WORDS[index + 1]} == [=:] ]] && flag=other || flag= ;;
    esac
  done
  case $flag in
    "") mapfile -t COMPREPLY < <(compgen -W "${names(() => true).join(" ")}" -- "$word") ;;
    ${names((value) => value === "DIR" || value === "SRC:DST").join("|")})
      compopt -o filenames -o nospace 2>/dev/null
      mapfile -t COMPREPLY < <(compgen -d -- "\${word#=}") ;;
  esac
}
complete -F _jbox jbox
`;
}
