export type { Content, Id, TypeKind } from './content.ts'
export { Edit, type NewType, type Place } from './edit.ts'
export { Tree, type Item, type Type } from './tree.ts'
export { run, type Walk } from './walk.ts'
