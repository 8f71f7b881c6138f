import { isSame } from '../../diff/equality.ts'
import { joinRuns, type Child, type YNode } from '../../node.ts'
import { classOf, create, isMarker, STANDARD, typeOf } from './nodes.ts'

const UNMERGEABLE = 2
/** Lexical removes these when they are empty. */
const NEVER_EMPTY = new Set(['link', 'autolink', 'mark', 'overflow', 'list', 'table'])

/** Does to a changed node what Lexical would do, and would then send as an edit of its own. */
export function tidy(node: YNode): YNode | undefined {
  const type = typeOf(node)
  if (classOf(node) !== 'element') return node
  const children = tidyText(node.children)
  if (children.length === 0 && NEVER_EMPTY.has(type)) return undefined
  if (children.length === 0 && STANDARD.get(type)?.holds === 'blocks') children.push(create('paragraph', 'element'))
  return type === 'list' ? tidyList(node.with({ children })) : node.with({ children })
}

/** Each text gets a marker, each marker has text, and neighbours that look the same become one. */
function tidyText(children: readonly Child[]): Child[] {
  const tidied: Child[] = []
  /** The last marker that was given, and the one that holds at the end of `tidied`. */
  let [given, current]: (YNode | undefined)[] = []
  for (const child of joinRuns(children)) {
    if (isMarker(child)) given = child
    else if (child.kind !== 'run') {
      tidied.push(child)
      current = undefined
    } else {
      let marker = given ?? create('text', 'text')
      if (typeOf(marker) === 'tab' && child.text !== '\t') marker = withFields(marker, { __type: 'text', __detail: 0 })
      if (!(current && isSimple(marker) && isSame(marker, current))) tidied.push((current = marker))
      tidied.push(child)
    }
  }
  return joinRuns(tidied)
}

function isSimple(marker: YNode): boolean {
  const { attributes } = marker
  return typeOf(marker) === 'text' && !attributes.get('__mode') && !(Number(attributes.get('__detail')) & UNMERGEABLE)
}

/** Each item stores its number. */
function tidyList(list: YNode): YNode {
  let value = Number(list.attributes.get('__start') ?? 1)
  const children = list.children.map((item) => {
    if (item.kind !== 'node' || typeOf(item) !== 'listitem') return item
    return withFields(item, { __value: typeOf(item.children[0]) === 'list' ? value : value++ })
  })
  return withFields(list, { __tag: list.attributes.get('__listType') === 'number' ? 'ol' : 'ul' }).with({ children })
}

function withFields(node: YNode, fields: Record<string, unknown>): YNode {
  return node.with({ attributes: new Map([...node.attributes, ...Object.entries(fields)]) })
}
