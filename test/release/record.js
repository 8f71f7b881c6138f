// Records the interface of the release, for the tests beside this file: node test/release/record.js
import { writeFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { format, resolveConfig } from 'prettier'
import { temporaryFolder } from '../support/services/child.js'
import { buildRelease, RELEASE } from './build.js'
import { bundleDeclarations } from './declarations.js'
import { describeInterface } from './interface.js'

async function write(name, text) {
  const filepath = fileURLToPath(new URL(`recorded/${name}`, import.meta.url))
  writeFileSync(filepath, await format(text, { ...(await resolveConfig(filepath)), filepath }))
}

const folder = temporaryFolder()
try {
  const root = await buildRelease(folder.path)
  const { text, names } = bundleDeclarations(root)
  await write('types.d.ts', `// The declarations of ${RELEASE}, written by ../record.js. Do not edit.\n${text}`)
  await write('type-names.json', JSON.stringify(names))
  await write('interface.json', JSON.stringify(await describeInterface(root)))
} finally {
  folder.remove()
}
