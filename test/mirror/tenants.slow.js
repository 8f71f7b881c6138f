import { expect } from 'vitest'
import { publicKey, sign } from '../support/auth.js'
import { test } from '../support/test.js'
import { deploy, mirrorOnce } from './support.js'

const adminOf = (tenants, claims) =>
  sign({ sub: 'mirror', yrooms: Object.fromEntries(tenants.map((name) => [`${name}/*`, 'admin'])), ...claims })

test('a token for other documents does not resume from the place of the one before', async ({ cluster }) => {
  const [a, b] = await Promise.all([deploy(cluster, 'a', { auth: { publicKey } }), deploy(cluster, 'b')])
  for (const tenant of ['x', 'y', 'z']) await a.documents.create(`${tenant}/plan`, { tenant })
  const once = async (...tenants) => (await mirrorOnce(cluster, a, b, { readToken: () => adminOf(tenants) })).counts

  expect(await once('x')).toMatchObject({ copied: 1 })
  expect(await once('y')).toMatchObject({ copied: 1 })
  expect(await once('x', 'y')).toMatchObject({ copied: 0, unchanged: 2 })
  // The same documents, so it resumes.
  expect(await once('y', 'x')).toMatchObject({ copied: 0, unchanged: 0 })

  // Renewed while it runs.
  const tokens = [adminOf(['x', 'y'], { exp: 1 })]
  await mirrorOnce(cluster, a, b, { readToken: () => tokens.pop() ?? adminOf(['z']) })
  expect(await b.documents.getJson('z/plan')).toEqual(await a.documents.getJson('z/plan'))
})
