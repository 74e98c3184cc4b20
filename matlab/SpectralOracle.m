classdef SpectralOracle < Oracle
    % SPECTRALORACLE  The function f1(X) + f2(sigma(X)) + f_n(sigma(X)).
    %   SPECTRALORACLE(FN) takes a function whose FN(X, x) is a struct of the lazy
    %   handles of an Oracle and f1_s(), grad_f1_s(), f2_s(), grad_f2_s(),
    %   spectral_grad_f2_s() and spectral_prox_f_n(lam). If x is empty, FN takes the
    %   SVD of X; otherwise x stands for its singular values, and may be unsorted or
    %   negative. The solvers always pass an x.
    %
    %   spectral_eval(X, x)                  loads the handles as properties
    %   redistribute_curvature(alpha)        moves alpha |X|^2 / 2 from f1 to f2
    %   vector_linear_proxify(alpha, x_hat)  becomes the oracle, on vectors, of
    %                                        alpha (f2 + f_n) - <x, x_hat> + |x|^2 / 2
    %
    %   See also Oracle, IA_ICG, DA_ICG.

    properties
        f1_s
        f2_s
        grad_f1_s
        grad_f2_s
        spectral_grad_f2_s
        spectral_prox_f_n
        decomp_fn
    end

    methods

        function obj = SpectralOracle(varargin)
            obj = obj@Oracle(varargin{:});
            if nargin == 1
                obj.evaluate = varargin{1};
                obj.is_spectral = true;
            end
        end

        function obj = spectral_eval(obj, X, x)
            obj.load_parts(X, x);
        end

        function redistribute_curvature(obj, alpha)
            obj.amend({'f1_s'}, @(old, X, x) @() old() - alpha * norm(X, 'fro')^2 / 2);
            obj.amend({'f2_s'}, @(old, X, x) @() old() + alpha * norm(X, 'fro')^2 / 2);
            obj.amend({'grad_f1_s'}, @(old, X, x) @() old() - alpha * X);
            obj.amend({'grad_f2_s'}, @(old, X, x) @() old() + alpha * X);
            obj.amend({'spectral_grad_f2_s'}, @(old, X, x) @() old() + alpha * x);
        end

        function vector_linear_proxify(obj, alpha, x_hat)
            at = obj.evaluate;
            part = @(x, name) getfield(at(sparse(1:numel(x), 1:numel(x), x), x), name);
            vector = Oracle(@(x) alpha * feval(part(x, 'f2_s')) + x(:)' * (x(:) / 2 - x_hat(:)), ...
                            @(x) alpha * feval(part(x, 'f_n')), ...
                            @(x) alpha * feval(part(x, 'spectral_grad_f2_s')) + x - x_hat, ...
                            @(x, lam) feval(part(x, 'spectral_prox_f_n'), alpha * lam));
            obj.evaluate = vector.evaluate;
            obj.is_spectral = false;
            obj.built_in = [];
        end

    end
end
