import { IdMap } from '../reading/id-map.ts'
import type { Pieces } from '../reading/pieces.ts'
import type { Step } from './plan.ts'
import type { Judged } from './selection.ts'

/** A step in the order that is being made, with each place that it or its earlier selves have had. */
interface Node {
  step: Step
  next?: Node | undefined
  places: Place[]
}

interface Place {
  node: Node
  /** Counted through all the lists. */
  position: number
  firstOfList: number
  /** When it was there, as orders of edits. */
  from: number
  until: number
}

/**
 * The steps in the order in which they are to stand. A copy is not where its original was, and may be in a copy of its
 * parent. So what was deleted is put back, last first, behind what then stood before it.
 * `lists` are the sequences of a type's family, its own last. `steps` has all that is there or may come back.
 */
export function inOrder(pieces: Pieces, lists: Judged[][], steps: Map<Judged, Step>): Step[] {
  if (lists.length === 1 && !lists[0]!.some(({ replacedBy }) => replacedBy)) return [...steps.values()]
  const nodes = Array.from(steps.values(), (step): Node => ({ step, places: [] }))
  const places = placesOf(pieces, lists, nodes)

  const start: Pick<Node, 'next'> = {}
  nodes.filter(({ step }) => step.isInPlace).reduce((last, node) => (last.next = node), start)
  const deleted = nodes
    .filter(({ step }) => !step.isInPlace)
    .map(({ step, places }) => places.find(({ from }) => from === step.piece.inserted.order)!)
  for (const { node, position, firstOfList, until } of deleted.sort((a, b) => b.until - a.until)) {
    const wasThere = (place: Place): boolean => place.from < until && until <= place.until
    let index = position - 1
    while (index >= firstOfList && !wasThere(places[index]!)) index--
    let left = index >= firstOfList ? places[index]!.node : start
    // What was not there at that time has only the order of the originals to go by.
    const origin = originOf(node)
    while (left.next && !left.next.places.some(wasThere) && originOf(left.next) < origin) left = left.next
    node.next = left.next
    left.next = node
  }

  const ordered: Step[] = []
  for (let node = start.next; node; node = node.next) ordered.push(node.step)
  if (ordered.length !== nodes.length) throw new Error('A rollback has lost the place of a piece')
  return ordered
}

function placesOf(pieces: Pieces, lists: Judged[][], nodes: Node[]): Place[] {
  const byId = new IdMap<Node>()
  const byClock = nodes.toSorted((a, b) => a.step.piece.id.clock - b.step.piece.id.clock)
  for (const node of byClock) byId.set(node.step.piece.id, node.step.piece.length, node)

  const places: Place[] = []
  for (const list of lists) {
    const firstOfList = places.length
    for (const { piece, replacedBy } of list) {
      const { client, clock } = replacedBy ?? piece.id
      const [from, until] = [piece.inserted.order, pieces.removalOf(piece)?.order ?? Infinity]
      for (let offset = 0; offset < piece.length;) {
        const { value: node, length } = byId.get({ client, clock: clock + offset })
        offset += length
        if (!node) continue
        const place = { node, position: places.length, firstOfList, from, until }
        places.push(place)
        node.places.push(place)
      }
    }
  }
  return places
}

function originOf({ places }: Node): number {
  return places.reduce((a, b) => (b.from < a.from ? b : a)).position
}
