import { refusal } from '../limits.ts'
import type { List } from '../model.ts'

/** Markdown and HTML can give an item both a number and a checkbox. No editor's standard schema can. */
export function refuseNumberedTasks({ ordered, items }: List, editorTitle: string): void {
  const task = ordered ? items.find(({ checked }) => checked !== undefined) : undefined
  if (task) throw refusal(task.at, `${editorTitle} has no numbered tasks`)
}
