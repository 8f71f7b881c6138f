#!/usr/bin/env node
import { explain, stackOf, YrelayError } from '../shared/errors.ts'
import { printableLines } from '../shared/printable.ts'
import { exitCodeFor } from './exit-codes.ts'
import { Mistake } from './mistake.ts'
import { createProgram } from './program.ts'
import { closeSwitches } from './settings/flags.ts'
import { spell, type Configuration } from './settings/read.ts'

// Its notice about Node versions would be a stray line among JSON ones, and the SDK's version is pinned.
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true'

let spellings: Configuration['spellings'] = {}
try {
  const program = createProgram((configuration) => ({ spellings } = configuration))
  await program.parseAsync(closeSwitches(program, process.argv))
} catch (error) {
  const isForeseen = error instanceof Mistake || error instanceof YrelayError
  console.error(printableLines(spell(explain(error), { spellings }) + (isForeseen ? '' : stackOf(error))))
  process.exitCode = exitCodeFor(error)
}
// A service that hangs must not keep the process alive, but what was printed has to get out.
process.stdout.write('', () => process.exit())
