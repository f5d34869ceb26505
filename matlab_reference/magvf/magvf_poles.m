function a = magvf_poles(mag, s, a, weight, asymp, relax, as_pairs)
% One relocation [10, 14] for one response. The weight is on the magnitude, so weight/mag on its square.
% Written for vectfitx from the paper's equations. This is not the authors' code.
  Ns = numel(s); N = numel(a);
  F2 = mag(:).^2; w = weight(:) ./ mag(:);
  Phi = magvf_basis(s, a);
  tail = [ones(Ns, 1), real(s(:).^2)];
  M = w .* [Phi, tail(:, 1:asymp-1), -F2 .* Phi];
  rhs = w .* F2;
  if relax
    k = norm(rhs) / Ns;
    M = [M, -rhs; zeros(1, N + asymp - 1), k * sum(Phi, 1), k * Ns];
    rhs = [zeros(Ns, 1); k * Ns];
  end
  norms = sqrt(sum(M.^2, 1));
  x = ((M ./ norms) \ rhs) ./ norms(:);
  if relax
    x = x(1:end-1) / x(end);
  end
  [A, b, c] = magvf_statespace(a, x(end-N+1:end));
  a = magvf_roots(eig(A - b * c), as_pairs);
end
