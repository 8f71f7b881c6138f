#!/usr/bin/env node
import { explain, YrelayError } from '../shared/errors.ts'
import { exitCodeFor } from './exit-codes.ts'
import { Mistake } from './mistake.ts'
import { createProgram } from './program.ts'
import { closeSwitches } from './settings/flags.ts'
import { printableLines } from './terminal.ts'

// Its notice about Node versions would be a stray line among JSON ones, and the SDK's version is pinned.
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true'

try {
  const program = createProgram()
  await program.parseAsync(closeSwitches(program, process.argv))
} catch (error) {
  console.error(error instanceof Mistake || error instanceof YrelayError ? printableLines(explain(error)) : error)
  process.exitCode = exitCodeFor(error)
}
// A service that hangs must not keep the process alive, but what was printed has to get out.
process.stdout.write('', () => process.exit())
