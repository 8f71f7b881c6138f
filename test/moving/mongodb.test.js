import { expect } from 'vitest'
import { jsonObjects } from '../../cli/import/json-objects.ts'
import { typing, updatesOf, updateWith } from '../support/documents.js'
import { allTexts, writeFiles } from '../support/moving.js'
import { test } from '../support/test.js'

const base64 = (bytes) => Buffer.from(bytes).toString('base64')
const RELAXED = { number: (n) => n, binary: (bytes) => ({ $binary: { base64: base64(bytes), subType: '00' } }) }
const CANONICAL = { ...RELAXED, number: (n) => ({ $numberInt: String(n) }) }
const LEGACY = { ...RELAXED, binary: (bytes) => ({ $binary: base64(bytes), $type: '00' }) }

function record({ number, binary }, docName, clock, value, part) {
  const _id = { $oid: '65f0c0ffee0123456789abcd' }
  return {
    _id,
    version: 'v1',
    action: 'update',
    docName,
    clock: number(clock),
    part: part && number(part),
    value: binary(value),
  }
}

const lines = (records) => records.map((each) => `${JSON.stringify(each)}\n`).join('')

test('each form of an export gives the same documents', async ({ cluster }) => {
  const long = 'long '.repeat(50_000)
  const forms = {
    relaxed: [RELAXED, lines],
    canonical: [CANONICAL, (records) => JSON.stringify(records)],
    indented: [LEGACY, (records) => JSON.stringify(records, null, '\t')],
    windows: [CANONICAL, (records) => Buffer.from(`\ufeff${lines(records).replaceAll('\n', '\r\n')}`, 'utf16le')],
  }
  const runs = Object.entries(forms).map(([form, [mode, write]]) => {
    const [first, second] = updatesOf(typing('One, '), typing('two'))
    const split = updateWith(long)
    const records = [
      record(mode, `${form}/split`, 0, split.subarray(100_000), 2),
      record(mode, `${form}/a%20"}b`, 1, second),
      { version: 'v1_sv', docName: `${form}/split`, value: mode.binary([0, 0]) },
      { version: 'v1', docName: `${form}/split`, metaKey: 'meta_owner', value: { id: 1 } },
      record(mode, `${form}/split`, 0, split.subarray(0, 100_000), 1),
      record(mode, `${form}/a%20"}b`, 0, first),
    ]
    writeFiles(cluster.folder, { [form]: write(records) })
    return cluster.run(['import', 'mongodb', form])
  })
  for (const result of await Promise.all(runs)) expect(result).toMatchObject({ code: 0, stdout: 'Import: 2 new\n' })
  const expected = Object.keys(forms).flatMap((form) => [
    [`${form}/split`, long],
    [`${form}/a "}b`, 'One, two'],
  ])
  expect(await allTexts(cluster.documents())).toEqual(Object.fromEntries(expected))
})

test('broken records are named, and those after them are imported', async ({ cluster }) => {
  const good = (name) => lines([record(RELAXED, name, 0, updateWith(name))])
  const input = [
    good('before'),
    `${good('cut').slice(0, -20)}\n`,
    lines([record(RELAXED, 'holed', 0, [1, 2], 2), { ...record(RELAXED, 'odd', 0, []), value: 'text' }]),
    good('after'),
    good('end').slice(0, 50),
  ].join('')
  const { code, stderr } = await cluster.run(['import', 'mongodb', '-'], {}, { input })
  for (const problem of [
    /line 2: the record is cut/,
    /holed: clock 0: part 1 is missing/,
    /line 4: a record of odd/,
    /line 6: the file is cut/,
  ])
    expect(stderr).toMatch(problem)
  expect(code).toBe(2)
  expect(await allTexts(cluster.documents())).toEqual({ before: 'before', after: 'after' })
})

test('objects are found wherever the chunks end', async () => {
  const objects = [{ a: '\\', b: { c: '"{' } }, { d: ['}', '\\"'] }]
  const text = JSON.stringify(objects, null, 2)
  for (let cut = 0; cut <= text.length; cut++) {
    const found = []
    for await (const piece of jsonObjects([text.slice(0, cut), text.slice(cut)])) found.push(JSON.parse(piece.text))
    expect(found).toEqual(objects)
  }
})
