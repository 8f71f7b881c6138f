import { useCallback, useEffect, useMemo, useState } from 'react'
import { watchActivity } from './activity.ts'
import { useConnection, useRoom } from './context.ts'
import type { Person } from './people.ts'
import { OPEN_UNENCRYPTED, useEncryption, type YjsEncryptionOption } from './use-encryption.ts'

const NOBODY: Person<object>[] = []

export type YjsPerson<State = Record<string, unknown>> = Person<State>

export interface YjsPresence<State = Record<string, unknown>> {
  /** Everyone in the room, this client too. */
  people: YjsPerson<State>[]
  /** Merges fields into this client's state. */
  setState: (fields: Partial<State>) => void
  /** For the element whose focus and visibility decide this client's activity. */
  ref: (element: Element | null) => void
}

/** Tells who is in a room, and tells them what this client is doing. */
export function useYjsPresence<State extends object = Record<string, unknown>>(
  room: string,
  { encryption }: YjsEncryptionOption = {},
): YjsPresence<State> {
  const connection = useConnection()
  useEncryption(room, encryption)
  const people = useRoom(room, (opened) => opened.people.list, NOBODY) as YjsPerson<State>[]
  if (encryption && people !== NOBODY && !connection.find(room)?.encryption) throw OPEN_UNENCRYPTED.error!
  const [element, ref] = useState<Element | null>(null)

  // A child's effect runs before the room is open.
  const early = useMemo(() => ({ fields: {} }), [connection, room])
  useEffect(() => connection.find(room)?.people.setOwn(early.fields), [connection, room, early])
  const setState = useCallback(
    (fields: Partial<State>) => {
      early.fields = { ...early.fields, ...fields }
      connection.find(room)?.people.setOwn(fields)
    },
    [connection, room, early],
  )

  useEffect(() => {
    const roomsPeople = connection.find(room)?.people
    const reporter = {}
    const stop = watchActivity(element, (activity) => roomsPeople?.setActivity(reporter, activity))
    return () => {
      stop()
      roomsPeople?.setActivity(reporter, undefined)
    }
  }, [connection, room, element])

  return useMemo(() => ({ people, setState, ref }), [people, setState])
}
