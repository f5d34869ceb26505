function [A, b, c] = magvf_statespace(a, r)
% [16, 17]: the terms with real coefficients r, as c * inv(s^2 I - A) * b.
% Written for vectfitx from the paper's equations. This is not the authors' code.
  N = numel(a);
  A = zeros(N); b = zeros(N, 1); c = zeros(1, N);
  n = 1;
  while n <= N
    q = a(n)^2;
    if imag(a(n)) == 0
      A(n, n) = real(q); b(n) = 1; c(n) = 2 * r(n) * real(a(n));
      n = n + 1;
    else
      g = 2 * complex(r(n), r(n+1)) * a(n);
      A(n:n+1, n:n+1) = [real(q), imag(q); -imag(q), real(q)];
      b(n) = 2; c(n:n+1) = [real(g), imag(g)];
      n = n + 2;
    end
  end
end
