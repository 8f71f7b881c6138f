import { writeFileSync } from 'node:fs'
import openapiTypescript, { astToString } from 'openapi-typescript'
import ts from 'typescript'
import { expect } from 'vitest'
import { apiOf } from '../support/api.js'
import { publicKey, tokenFor } from '../support/auth.js'
import { updateWith } from '../support/documents.js'
import { test } from '../support/test.js'
import { ROOT } from '../support/yrelay.js'
import { useDocument } from './generated-client.mts'

test('a client typed by the OpenAPI document creates, edits, versions, restores and deletes', async ({ cluster }) => {
  const servers = await cluster.servers(2, { auth: { publicKey } })
  const description = await apiOf(servers[0]).json('/openapi.json')
  const urls = servers.map(({ http }) => http + description.servers[0].url)
  const types = `${cluster.folder}/types.d.ts`
  writeFileSync(types, astToString(await openapiTypescript(description)))
  const options = { strict: true, skipLibCheck: true, types: [], paths: { 'generated-types': [types] } }
  const program = ts.createProgram([`${ROOT}test/api/generated-client.mts`], options)
  expect(ts.getPreEmitDiagnostics(program).map(({ messageText }) => messageText)).toEqual([])

  expect(await useDocument(urls, tokenFor('admin'), updateWith('edited'))).toEqual([
    { title: 'Plan' },
    { title: 'Plan', text: 'edited' },
    { title: 'Plan' },
    'team/a plan?',
    'deleted',
  ])
})
