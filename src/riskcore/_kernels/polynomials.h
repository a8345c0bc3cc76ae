/* Written by tools/fit_polynomials.py; included by vmath.h. */

/* (exp(x) - 1 - x) / x^2 for |x| <= log(2) / 2; relative error 2.7e-18 */
RC_INLINE double rc_exp_series(double x) {
    const double xx = x * x;
    double even = 2.0885929617985397e-09;
    even = rc_mul_add(even, xx, 2.7557359970061235e-07);
    even = rc_mul_add(even, xx, 2.480158723485835e-05);
    even = rc_mul_add(even, xx, 0.0013888888888922628);
    even = rc_mul_add(even, xx, 0.04166666666666661);
    even = rc_mul_add(even, xx, 0.5);
    double odd = 2.5105174866279307e-08;
    odd = rc_mul_add(odd, xx, 2.7557255513314294e-06);
    odd = rc_mul_add(odd, xx, 0.00019841269874719438);
    odd = rc_mul_add(odd, xx, 0.008333333333326169);
    odd = rc_mul_add(odd, xx, 0.1666666666666667);
    return rc_mul_add(odd, x, even);
}

/* (2 atanh(s) / s - 2) / x, x = s^2, for |s| <= 3 - sqrt(8); relative error 4.6e-16 */
RC_INLINE double rc_log_series(double x) {
    const double xx = x * x;
    double even = 0.14616358835939017;
    even = rc_mul_add(even, xx, 0.18182888798456492);
    even = rc_mul_add(even, xx, 0.28571428625934703);
    even = rc_mul_add(even, xx, 0.666666666666667);
    double odd = 0.1533173054791074;
    odd = rc_mul_add(odd, xx, 0.2222221114024645);
    odd = rc_mul_add(odd, xx, 0.39999999999899616);
    return rc_mul_add(odd, x, even);
}

/* (sin(2 pi t) / t - 2 pi) / x, x = t^2, for |t| <= 1/4; relative error 2.1e-18 */
RC_INLINE double rc_sin_series(double x) {
    const double xx = x * x;
    double even = -0.7178199921756668;
    even = rc_mul_add(even, xx, -15.094642104884741);
    even = rc_mul_add(even, xx, -76.70585975300186);
    even = rc_mul_add(even, xx, -41.34170224039976);
    double odd = 0.10125180391937831;
    odd = rc_mul_add(odd, xx, 3.819936551921633);
    odd = rc_mul_add(odd, xx, 42.05869393734116);
    odd = rc_mul_add(odd, xx, 81.60524927607487);
    return rc_mul_add(odd, x, even);
}

/* Phi(-x) exp(x^2 / 2) for 0 <= x <= 39; relative error 5.6e-17 */
RC_INLINE double rc_tail_top(double x) {
    const double xx = x * x;
    double even = 3.738186363224279e-05;
    even = rc_mul_add(even, xx, 0.0040993607441765);
    even = rc_mul_add(even, xx, 0.0978576312006216);
    even = rc_mul_add(even, xx, 0.5945487216960066);
    even = rc_mul_add(even, xx, 0.5);
    double odd = 1.391241983532087e-06;
    odd = rc_mul_add(odd, xx, 0.0004918495366427858);
    odd = rc_mul_add(odd, xx, 0.023670293811526744);
    odd = rc_mul_add(odd, xx, 0.2896884873367161);
    odd = rc_mul_add(odd, xx, 0.7752238357793149);
    return rc_mul_add(odd, x, even);
}
RC_INLINE double rc_tail_bottom(double x) {
    const double xx = x * x;
    double even = 3.487326492785004e-06;
    even = rc_mul_add(even, xx, 0.0012363712820968012);
    even = rc_mul_add(even, xx, 0.06055853745190706);
    even = rc_mul_add(even, xx, 0.7830433253341128);
    even = rc_mul_add(even, xx, 2.5627954752292803);
    even = rc_mul_add(even, xx, 1.0);
    double odd = 9.370243633694649e-05;
    odd = rc_mul_add(odd, xx, 0.010369275974813212);
    odd = rc_mul_add(odd, xx, 0.2553808625085925);
    odd = rc_mul_add(odd, xx, 1.7159873209372833);
    odd = rc_mul_add(odd, xx, 2.3483322323614857);
    return rc_mul_add(odd, x, even);
}

/* z / (2p - 1), p = Phi(z), x = -log(4p(1 - p)), for 0 <= x <= 25; relative error 1.1e-18 */
RC_INLINE double rc_centre_top(double x) {
    const double xx = x * x;
    double even = 4.5013696163424745e-16;
    even = rc_mul_add(even, xx, 4.456950842522733e-12);
    even = rc_mul_add(even, xx, 3.111145604415583e-09);
    even = rc_mul_add(even, xx, 8.521351105807334e-07);
    even = rc_mul_add(even, xx, 0.0001068220034019845);
    even = rc_mul_add(even, xx, 0.006238468568893017);
    even = rc_mul_add(even, xx, 0.15760744075214914);
    even = rc_mul_add(even, xx, 1.2533141373155003);
    double odd = 1.0983312432973491e-13;
    odd = rc_mul_add(odd, xx, 1.3558011252749605e-10);
    odd = rc_mul_add(odd, xx, 5.698815204169148e-08);
    odd = rc_mul_add(odd, xx, 1.0489542158532494e-05);
    odd = rc_mul_add(odd, xx, 0.0009009034966744511);
    odd = rc_mul_add(odd, xx, 0.0349997735308057);
    odd = rc_mul_add(odd, xx, 0.49472513275921937);
    return rc_mul_add(odd, x, even);
}
RC_INLINE double rc_centre_bottom(double x) {
    const double xx = x * x;
    double even = 6.717416232488843e-18;
    even = rc_mul_add(even, xx, 5.916285883089338e-13);
    even = rc_mul_add(even, xx, 5.379791560739351e-10);
    even = rc_mul_add(even, xx, 1.8793251214270819e-07);
    even = rc_mul_add(even, xx, 2.9890448493704465e-05);
    even = rc_mul_add(even, xx, 0.0022501137912483114);
    even = rc_mul_add(even, xx, 0.07791842565075308);
    even = rc_mul_add(even, xx, 1.0);
    double odd = 6.597330484898986e-15;
    odd = rc_mul_add(odd, xx, 1.6635362352641298e-11);
    odd = rc_mul_add(odd, xx, 8.894981619761482e-09);
    odd = rc_mul_add(odd, xx, 1.9325811191118153e-06);
    odd = rc_mul_add(odd, xx, 0.00019180498789805853);
    odd = rc_mul_add(odd, xx, 0.008429259991604206);
    odd = rc_mul_add(odd, xx, 0.1329341574705796);
    return rc_mul_add(odd, x, even);
}

/* the same, with x = sqrt(-log(4p(1 - p))) - 5, for 0 <= x <= 22.3; relative error 1.4e-16 */
RC_INLINE double rc_wing_top(double x) {
    const double xx = x * x;
    double even = 6.23056889220929e-05;
    even = rc_mul_add(even, xx, 0.0791422453556243);
    even = rc_mul_add(even, xx, 6.376353975983281);
    even = rc_mul_add(even, xx, 38.90541660718512);
    even = rc_mul_add(even, xx, 6.858803409112111);
    double odd = 3.6453240343333965e-07;
    odd = rc_mul_add(odd, xx, 0.003332051945993389);
    odd = rc_mul_add(odd, xx, 0.9641960802862903);
    odd = rc_mul_add(odd, xx, 22.629791559906444);
    odd = rc_mul_add(odd, xx, 24.50181258261373);
    return rc_mul_add(odd, x, even);
}
RC_INLINE double rc_wing_bottom(double x) {
    const double xx = x * x;
    double even = 2.577627736776278e-07;
    even = rc_mul_add(even, xx, 0.002143026274729589);
    even = rc_mul_add(even, xx, 0.4583411195662368);
    even = rc_mul_add(even, xx, 4.971594773212981);
    even = rc_mul_add(even, xx, 1.0);
    double odd = 4.2768384760013334e-05;
    odd = rc_mul_add(odd, xx, 0.045335814511152726);
    odd = rc_mul_add(odd, xx, 2.263869718671702);
    odd = rc_mul_add(odd, xx, 3.364002521558949);
    return rc_mul_add(odd, x, even);
}
