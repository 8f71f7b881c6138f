import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import pg from 'pg'
import { describe, expect } from 'vitest'
import { s3Options } from '../../cli/services.ts'
import { s3Store } from '../../index.ts'
import { updateWith } from '../support/documents.js'
import { writeFiles } from '../support/moving.js'
import { testWith } from '../support/test.js'

/** Each says whether the store exists. */
const EXISTS = {
  SQLite: ({ DATA_DIR }) => readdirSync(DATA_DIR).some((name) => name.includes('sqlite')),

  async Postgres({ POSTGRES }) {
    const pool = new pg.Pool({ connectionString: POSTGRES })
    const { rows } = await pool.query("SELECT to_regclass('yrelay_blobs_v1') AS name").finally(() => pool.end())
    return rows[0].name !== null
  },

  async S3(settings) {
    const store = s3Store({ ...s3Options(settings), mustExist: true })
    const error = await store.get('key').catch((error) => error)
    await store.close()
    return error?.cause.name !== 'NoSuchBucket'
  },
}

describe.each(Object.keys(EXISTS))('%s', (store) => {
  testWith({ store })('only a command that writes creates the store', async ({ cluster }) => {
    const run = (args, input) => cluster.run(args, store === 'SQLite' ? { REDIS: '' } : {}, { input })
    writeFiles(join(cluster.folder, 'good'), { room: updateWith('Text') })
    writeFiles(join(cluster.folder, 'bad'), { room: 'No update' })
    const results = await Promise.all([
      run(['import', 'files', 'good', '--dry-run']),
      run(['import', 'files', 'bad']),
      run(['docs', 'put', 'room'], '{ "root": 1 }'),
      run(['backup', 'copy']),
    ])
    expect(results).toMatchObject([
      { code: 0, stdout: 'Dry run: 1 new\n' },
      { code: 2 },
      { code: 1 },
      { stderr: expect.stringMatching(/There is no store|Nothing was ever stored/) },
    ])
    expect(await EXISTS[store](cluster.settings)).toBe(false)

    expect(await run(['import', 'files', 'good'])).toMatchObject({ code: 0, stdout: 'Import: 1 new\n' })
    expect(await EXISTS[store](cluster.settings)).toBe(true)
  })
})
