function [x, square] = magvf_residues(mag, s, a, weight, asymp, constrained)
% [15], optionally under [22]. x holds the real coefficients, then r0 and the coefficient of s^2.
% Written for vectfitx from the paper's equations. This is not the authors' code.
  Ns = numel(s); N = numel(a);
  w = weight(:) ./ mag(:);
  tail = [ones(Ns, 1), real(s(:).^2)];
  Phi = [magvf_basis(s, a), tail(:, 1:asymp-1)];
  norms = sqrt(sum((w .* Phi).^2, 1));
  [Q, R] = qr(w .* Phi ./ norms, 0);
  y = Q' * (w .* mag(:).^2);
  if constrained
    G = Phi;
    if asymp > 1  % The highest term must not be negative on the axis.
      G(end+1, end) = (-1)^asymp;
    end
    G = (G ./ norms) / R;
    G = G ./ sqrt(sum(G.^2, 2));
    % The nearest point of the cone G*y >= 0, through its dual.
    y = y + G' * lsqnonneg(G', -y);
  end
  x = (R \ y) ./ norms(:);
  square = Phi * x;
end
