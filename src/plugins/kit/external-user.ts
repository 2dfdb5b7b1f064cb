/** The variable that describes a user who signed in at a provider, and is no consumer. */
export const EXTERNAL_USER = 'external_user';
