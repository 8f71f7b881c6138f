/** Something that the user can put right. It is printed as its message, with no stack. */
export class Mistake extends Error {
  override readonly name = 'Mistake'
}
