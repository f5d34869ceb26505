function [x, multipliers] = quadprog(H, ~, A, b)
  % Minimise x' H x / 2 subject to A x <= b, as a least-distance problem (Lawson and Hanson, chapter 23).
  % Octave's own solvers report success with infeasible answers on RPdriver's problems.
  R = chol(full(H + H') / 2);
  G = -full(A) / R;
  sizes = sqrt(sum(G .^ 2, 2));
  h = -b ./ sizes;
  scale = max(abs(h));
  E = [(G ./ sizes)'; h' / scale];
  f = [zeros(columns(G), 1); 1];
  multipliers = lsqnonneg(E, f);
  r = E * multipliers - f;
  x = R \ (-r(1:end - 1) / r(end) * scale);
end
