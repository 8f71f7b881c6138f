import { Linter } from 'eslint'
import { expect, test } from 'vitest'
import config from '../../eslint.config.js'
import { ROOT } from '../support/yrelay.js'

const { plugins, rules } = config.find((block) => block.plugins?.imports)
const complaints = (file, specifier) =>
  new Linter({ cwd: ROOT })
    .verify(`import '${specifier}'`, { files: ['**/*.ts'], plugins, rules }, `${ROOT}/${file}`)
    .map(({ ruleId }) => ruleId)

test.for([
  ['server/rooms/room.ts', '../../shared/live/appender.ts', []],
  ['shared/new.ts', './errors.ts', ['imports/layers']],
  ['shared/store/new.ts', '../segments/keys.ts', ['imports/layers']],
  ['worker/new.ts', '../server/report.ts', ['imports/layers']],
  ['server/rooms/new.ts', '../websocket/frame.ts', ['imports/layers']],
  ['server/rooms/room.ts', './session.ts', ['imports/no-circles']],
])('the linter judges an import in %s of %s', ([file, specifier, expected]) => {
  expect(complaints(file, specifier)).toEqual(expected)
})
