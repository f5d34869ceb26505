function Phi = magvf_basis(s, a)
% The symmetric basis of [14], Ns x N and real. Conjugate poles are adjacent.
% Written for vectfitx from the paper's equations. This is not the authors' code.
  Phi = zeros(numel(s), numel(a));
  n = 1;
  while n <= numel(a)
    term = 1 ./ (s(:) - a(n)) - 1 ./ (s(:) + a(n));
    if imag(a(n)) == 0
      Phi(:, n) = real(term);
      n = n + 1;
    else
      % r*term + conj(r*term), in the real and imaginary part of r.
      Phi(:, n:n+1) = 2 * [real(term), -imag(term)];
      n = n + 2;
    end
  end
end
