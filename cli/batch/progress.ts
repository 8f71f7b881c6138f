import { printable } from '../../shared/printable.ts'

/** A line on standard error: rewritten in place on a terminal, and added now and then to a log. */
export class Progress {
  readonly #timer: NodeJS.Timeout

  constructor(describe: () => string) {
    const { stderr } = process
    const show = (): boolean =>
      stderr.write(stderr.isTTY ? `\r${describe().slice(0, (stderr.columns || 80) - 1)}\x1b[K` : `${describe()}\n`)
    this.#timer = setInterval(show, stderr.isTTY ? 100 : 2000).unref()
  }

  /** A line that stays. */
  say(text: string): void {
    this.#clear()
    console.error(printable(text))
  }

  stop(): void {
    clearInterval(this.#timer)
    this.#clear()
  }

  #clear(): void {
    if (process.stderr.isTTY) process.stderr.write('\r\x1b[K')
  }
}
