/** The inputs of "RSA Signature: Behind the Scenes" (Vidakovic, Parezanovic, Nikolic, Kaljevic). */

const SHARED = 2n ** 511n + 2n ** 255n + 2n ** 127n + 2n ** 100n;

export const PAPER = {
  p: (SHARED + 2n ** 50n + 1437n).toString(16),
  q: (SHARED + 1923n).toString(16),
  e: "7",
  hash: "sha1",
  padding: "textbook",
  text: "Elektrotehnicki fakultet u Beogradu.",
};

/** Two messages that differ by a colon. */
export const PAPER_HASHED = [
  "Advanced Computing: An International Journal (ACIJ)",
  "Advanced Computing An International Journal (ACIJ)",
];
