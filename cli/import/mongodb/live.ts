import type { Collection } from 'mongodb'
import { z } from 'zod'
import { namesDatabase, openMongodb } from '../../../shared/store/mongodb-client.ts'
import { Mistake } from '../../mistake.ts'
import type { Records } from './records.ts'

const META_PREFIX = 'meta_'

const Stored = z.union([
  z.object({
    version: z.literal('v1'),
    action: z.literal('update'),
    docName: z.string(),
    clock: z.int(),
    part: z.int().nullish(),
    value: z.instanceof(Uint8Array),
  }),
  z
    .object({
      version: z.literal('v1'),
      docName: z.string(),
      metaKey: z.string().startsWith(META_PREFIX),
      value: z.unknown(),
    })
    .transform(({ docName, metaKey, value }) => ({ docName, key: metaKey.slice(META_PREFIX.length), value })),
  z.object({ version: z.literal('v1_sv'), docName: z.string() }).transform(() => undefined),
])

/** Reads each of the provider's collections, or the one that follows `#` in the URL. With `multipleCollections`, there is one for each document. */
export async function* readDatabase(place: string): Records {
  const [url = '', only] = place.split(/#(.*)/s)
  if (!namesDatabase(url)) throw new Mistake('Name the database in the URL, as in mongodb://host/app.')
  const { db, close } = await openMongodb(url, { promoteBuffers: true })
  try {
    for (const { name } of await db.listCollections({ type: 'collection' }, { nameOnly: true }).toArray()) {
      if (name.startsWith('system.') || (only && name !== only)) continue
      const first = await db.collection(name).find().limit(10).toArray()
      if (first.some((record) => Stored.safeParse(record).success)) yield* readCollection(db.collection(name))
    }
  } finally {
    await close()
  }
}

/** In one pass, since the provider makes no index. It adds a merged update before it deletes the parts, so the pass meets one or the other. */
async function* readCollection(collection: Collection): Records {
  for await (const record of collection.find().hint({ $natural: 1 })) {
    const { success, data } = Stored.safeParse(record)
    const label = `${collection.collectionName}, record ${String(record._id)}`
    if (!success) yield { label, problem: new Error("it is not one of y-mongodb-provider's") }
    else if (data) yield { ...data, collection: collection.collectionName }
  }
}
