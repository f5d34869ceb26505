function [a, F] = magvf(mag, s, a, weight, asymp, relax, Niter, imagpoles, constrained)
% The printed method. imagpoles: 0 always [20], 1 always [21], 2 [21] in the second half.
% Written for vectfitx from the paper's equations. This is not the authors' code.
  for k = 1:Niter
    as_pairs = imagpoles == 1 || (imagpoles == 2 && k > ceil(Niter / 2));
    a = magvf_poles(mag, s, a, weight, asymp, relax, as_pairs);
  end
  [~, ~, F] = magvf_factor(a, magvf_residues(mag, s, a, weight, asymp, constrained), s);
end
