import type { Backends } from '../../shared/backends.ts'
import { sizeBounds } from '../../shared/segments/size.ts'

/** As it is read, merged, encoded, compressed and written. */
const COPIES = 8

/** Makes large documents take turns. None is refused, since a backup has to hold them all: the largest go alone. */
export function withMemoryFor<T>({ work }: Backends, room: string, bytes: number, copy: () => Promise<T>): Promise<T> {
  return work.run({ room }, (job) => {
    job.reserveUpTo(bytes * COPIES)
    return copy()
  })
}

/** As `withMemoryFor`, by the size of what the room has in the store. */
export async function withMemoryForStored<T>(backends: Backends, room: string, copy: () => Promise<T>): Promise<T> {
  const { segments } = await backends.segments.list(room)
  return withMemoryFor(backends, room, sizeBounds(segments).atMost, copy)
}
