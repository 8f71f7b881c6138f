import { Mistake } from './mistake.ts'

/** Commander quotes an argument that it does not know, which may be a secret, or a misspelt flag with one. */
export function withoutValues(message: string, args: string[]): string {
  return message.replace(/unknown (option|command) '(.*)'/s, (_, what: string, argument: string) => {
    // A passphrase without quotes arrives as several arguments.
    const mayBeSecret = args
      .slice(0, args.indexOf(argument))
      .some((arg) => /^--.*(secret|key|token)(?!-file)/.test(arg))
    const name = what === 'option' ? /^--[a-zA-Z\d_-]{1,32}(?=$|[=: ])|^-[a-z]/ : /^[a-z]{1,12}$|^[A-Z\d_]{1,40}=/
    const [shown = ''] = mayBeSecret && !argument.startsWith('--') ? [] : (name.exec(argument) ?? [])
    return `unknown ${what} '${shown}${shown === argument ? '' : '…'}'`
  })
}

/** Taken for a path, a URL would be printed with its password, or be made as a folder. */
export function localPath(argument: string): string {
  if (/^[a-z][a-z\d+]+:\/\//i.test(argument)) throw new Mistake('This takes a path on this machine, not such a URL.')
  return argument
}
