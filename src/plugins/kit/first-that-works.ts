/** Gives the first result, or throws the last error. */
export async function firstThatWorks<Choice, Result>(
  choices: readonly Choice[],
  attempt: (choice: Choice) => Promise<Result>,
): Promise<Result> {
  let failure: unknown;
  for (const choice of choices) {
    try {
      return await attempt(choice);
    } catch (error) {
      failure = error;
    }
  }
  throw failure;
}
